from generate import generated_files
from generate.policies import PROJECT

for path, content in generated_files().items():
    (PROJECT / path).write_text(content, encoding="utf-8")
