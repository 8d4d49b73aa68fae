-- Reads the cache for a reconcile, and tells whether that may go on. Gives nothing once another holds the key.
-- Reads: `meta`, the key's record, and the entries that are asked for.
-- Writes: nothing, but that after a rollback it clears the step and `ready`.
local entries = require('entries')
local questions = require('questions')
local records = require('records')
local steps = require('steps')
local workQueue = require('work-queue')

return workQueue.answerEach(function(call)
  if not workQueue.isHolder('runs', call) then return end
  local step, isTrusted = steps.check(call.bounds)
  local shape, ownersMayLag = unpack(redis.call('HMGET', entries.meta, 'ready', 'ownersMayLag'))
  if not isTrusted or shape ~= call.shape then return 'unready' end
  return {
    step = step,
    answers = questions.answer(call.questions),
    mayHaveLostChild = (ownersMayLag or records.get(call.key, 'lostChildren')) ~= false,
    isOwnerGone = entries.uidOf(entries.get(call.primary, call.key)) ~= call.uid,
  }
end)
