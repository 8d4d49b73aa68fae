-- Each key has one record, a hash. docs/architecture.md lists its fields.
local at = require('store').at

local records = {}

function records.of(key)
  return at('key:' .. key)
end

function records.get(key, field)
  return redis.call('HGET', records.of(key), field)
end

-- With no value, it removes the field.
function records.set(key, field, value)
  if value then
    redis.call('HSET', records.of(key), field, value)
  else
    redis.call('HDEL', records.of(key), field)
  end
end

-- Gives the name of the set of a queue's keys that are 'live', 'backlog' or 'active'.
function records.keysIn(queue, state)
  return at('keys:' .. queue .. ':' .. state)
end

-- Tells whether any key waits in a queue.
function records.isAnyWaiting(queue)
  return redis.call('EXISTS', records.keysIn(queue, 'live'), records.keysIn(queue, 'backlog')) > 0
end

-- Tells whether a mark still counts.
-- It begins with the id of a job, and lapses with that job. So a crash leaves no key stuck.
function records.isAlive(queue, mark)
  return mark and redis.call('EXISTS', at(queue .. ':' .. string.match(mark, '^%S+'))) == 1
end

return records
