"""The benchmarks. Each group is a module with `async def measure(scale)`, which yields rows."""
