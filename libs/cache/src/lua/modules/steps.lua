-- The watcher numbers its writes. A gap means that Redis lost some, or that another watcher took over.
local records = require('records')
local meta = require('store').at('meta')

local steps = {}

-- Counts one of the watcher's writes. Gives false, and counts nothing, unless it follows the last.
function steps.advanceTo(step)
  if tonumber(redis.call('HGET', meta, 'step')) ~= step - 1 then return false end
  redis.call('HINCRBY', meta, 'step', 1)
  return true
end

-- Gives the present step as text, and whether a process that has seen `bounds` can trust the data.
function steps.check(bounds)
  local step = redis.call('HGET', meta, 'step') or '0'
  if step == '0' or tonumber(step) >= bounds.seen then
    return step, tonumber(step) > bounds.first
  end
  -- This stops every other process too, until the watcher has listed again.
  redis.call('HDEL', meta, 'step', 'ready')
  return '0', false
end

-- Tells whether a key's status comes from before a rollback, so that a later one may have been written.
function steps.isStatusInDoubt(key)
  local step = records.get(key, 'statusStep')
  return step and tonumber(step) < tonumber(redis.call('HGET', meta, 'restoredAt') or '0')
end

return steps
