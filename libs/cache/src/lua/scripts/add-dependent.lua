-- Has a key woken by the next change of something that the cache does not hold.
-- Reads: nothing.
-- Writes: that thing's `dependents` set, from which it also drops keys that have long not asked.
local store = require('store')

local args = store.args

-- Longer than the time between resyncs, so a key that still depends on it has asked again by then.
local KEPT_MS = 24 * 3600 * 1000

local dependents = store.at('dependents:' .. args.subject)
redis.call('ZADD', dependents, args.now, args.key)
redis.call('ZREMRANGEBYSCORE', dependents, 0, args.now - KEPT_MS)
redis.call('PEXPIRE', dependents, KEPT_MS)
