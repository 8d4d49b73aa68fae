-- Begins a reconcile: holds its key, and gives the object, its record and its children.
-- Reads: `meta`, the key's record, and the entries of the object and its children.
-- Writes: the key's item and holder, and the queue's sets of keys. After a rollback, it clears
--   the step and `ready`.
local entries = require('entries')
local records = require('records')
local steps = require('steps')
local workQueue = require('work-queue')

local FIELDS =
  { 'status', 'failure', 'reported', 'writeLoop', 'timer', 'lostChildren', 'cleanedUp' }

local function fieldsOf(key)
  local fields = {}
  for position, value in ipairs(redis.call('HMGET', records.of(key), unpack(FIELDS))) do
    fields[FIELDS[position]] = value or nil
  end
  return fields
end

-- Gives the object's children unless they fill a page, and whatever has its name, which a new child usually gets.
local function prefetch(call, uid)
  local found = {}
  local function add(verb, kind, text, answer)
    found[#found + 1] = { question = { verb = verb, kind = kind, text = text }, entries = answer }
  end
  for _, owned in ipairs(call.owned) do
    local kind = owned.kind
    local prefix = owned.isByUid and (owned.prefix:gsub('UID', uid)) or owned.prefix
    local children, count = entries.under(kind, prefix, { after = '', size = call.pageSize })
    if count < call.pageSize then add('find', kind, prefix, children) end
    if not children[call.key] then
      add('get', kind, call.key, { [call.key] = entries.get(kind, call.key) or nil })
    end
  end
  return found
end

return workQueue.answerEach(function(call)
  local step, isTrusted = steps.check(call.bounds)
  local shape, servedKinds, ownersMayLag =
    unpack(redis.call('HMGET', entries.meta, 'ready', 'servedKinds', 'ownersMayLag'))
  if not isTrusted or not shape then return { step = step, refusal = 'unready' } end
  if shape ~= call.shape then return { step = step, refusal = 'foreign' } end
  local item = workQueue.claim('runs', call)
  if not item then return { step = step } end
  records.set(call.key, 'childVersions', nil)
  local fields = fieldsOf(call.key)
  local entry = entries.get(call.primary, call.key)
  return {
    step = step,
    begun = {
      item = item,
      entry = entry,
      fields = fields,
      servedKinds = servedKinds,
      mayHaveLostChild = (fields.lostChildren or ownersMayLag) ~= false,
      isStatusInDoubt = fields.status and steps.isStatusInDoubt(call.key),
      prefetched = prefetch(call, entries.uidOf(entry)),
    },
  }
end)
