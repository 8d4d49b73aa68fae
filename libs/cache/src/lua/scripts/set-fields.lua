-- Sets fields of `meta` for the watcher. An empty value removes its field.
-- Reads: the step.
-- Writes: the step, and those fields.
local steps = require('steps')
local store = require('store')

local meta = store.at('meta')

if not steps.advanceTo(store.args.step) then return end

for name, value in pairs(store.args.fields) do
  if value == '' then
    redis.call('HDEL', meta, name)
  else
    redis.call('HSET', meta, name, value)
  end
end

return true
