-- Drops every key that waits in one queue.
-- Reads: the queue's sets of waiting keys.
-- Writes: removes those sets, and each key's item, job and Events.
local records = require('records')
local queue = require('store').args.queue

for _, lane in ipairs({ 'live', 'backlog' }) do
  for _, key in ipairs(redis.call('SMEMBERS', records.keysIn(queue, lane))) do
    for _, part in ipairs({ ':item', ':job', ':events' }) do
      records.set(key, queue .. part, nil)
    end
  end
  redis.call('UNLINK', records.keysIn(queue, lane))
end
