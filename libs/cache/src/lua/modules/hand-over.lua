-- What a reconcile needs to leave a status for the status-writer.
local entries = require('entries')
local records = require('records')

local handOver = {}

-- Tells whether the key still names the object that the reconcile was given.
-- While the cache is being filled again it cannot tell, and the status-writer checks the uid anyway.
function handOver.isSameObject(call)
  return entries.uidOf(entries.get(call.primary, call.key)) == call.uid or not entries.isReady()
end

function handOver.setStatus(key, status)
  local step = redis.call('HGET', entries.meta, 'step') or '0'
  redis.call('HSET', records.of(key), 'status', status, 'statusStep', step)
  records.set(key, 'refusal', nil)
end

return handOver
