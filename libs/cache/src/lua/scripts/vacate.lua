-- Empties a cache that does not fit. Redis lets a script that began by deleting go on, however full it is.
-- Reads: `meta`.
-- Writes: removes every kind's entries and most of `meta`, and notes there what the cache needs.
local kinds = require('kinds')
local store = require('store')

kinds.dropAll(store.args.kinds)
redis.call('HSET', store.at('meta'), 'full', store.args.need)
