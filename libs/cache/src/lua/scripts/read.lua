-- Reads the cache outside a reconcile. Gives nothing while the cache is not full.
-- Reads: `meta`, and the entries that are asked for.
-- Writes: nothing.
local entries = require('entries')
local questions = require('questions')
local args = require('store').args

return redis.call('HGET', entries.meta, 'ready') == args.shape and questions.answer(args.questions)
