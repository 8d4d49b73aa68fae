-- Redis runs Lua 5.1, and gives a script these globals.
std = 'lua51'
read_globals = { 'redis', 'cjson', 'KEYS', 'ARGV' }
max_code_line_length = 100
max_comment_line_length = 120
max_cyclomatic_complexity = 30
