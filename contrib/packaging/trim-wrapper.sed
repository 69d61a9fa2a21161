# An installer's wrapper for a command imports `re` to strip ".exe", which costs a fifth of a key press.
/^import re$/d
/sys\.argv\[0\] = re\.sub/d
