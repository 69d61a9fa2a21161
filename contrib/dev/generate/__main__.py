from pathlib import Path

from generate import generated_files

for path, content in generated_files().items():
    (Path(__file__).parents[3] / path).write_text(content, encoding="utf-8")
