-- What client-go's workqueue does in memory: a key waits once, however often it is added, and one
-- that is added while it is held waits until it is released.
-- BullMQ's keys are only read here. The jobs that are needed go back to the caller, which adds them.
local args = require('store').args
local records = require('records')

local get, set, isAlive, keysIn = records.get, records.set, records.isAlive, records.keysIn

local workQueue = {}

local MAX_MERGED = 16

local function append(list, value)
  list = list or {}
  list[math.min(#list + 1, MAX_MERGED)] = value
  return list
end

local function merge(earlier, item)
  if item.lane == 'live' then earlier.lane = 'live' end
  earlier.changedAt = earlier.changedAt or item.changedAt
  for _, cause in ipairs(item.causes or {}) do
    earlier.causes = append(earlier.causes, cause)
  end
  if earlier.traceparent and item.traceparent then
    earlier.links = append(earlier.links, item.traceparent)
  end
  earlier.traceparent = earlier.traceparent or item.traceparent
  return earlier
end

-- Notes why a key is due. It gets no job until it is scheduled.
function workQueue.markDirty(queue, item)
  local earlier = get(item.key, queue .. ':item')
  local merged = earlier and merge(cjson.decode(earlier), item) or item
  set(item.key, queue .. ':item', cjson.encode(merged))
end

local jobs, openJobs, isNewJob = {}, {}, {}

-- Gives the id of a new job that carries a key, together with others that are due with it.
local function jobFor(queue, item, isFirst)
  local lane = isFirst and 'live' or item.lane
  local group = queue .. lane .. (item.delayMs or '') .. (isFirst and 'first' or '')
  local job = openJobs[group]
  if not job or #job.keys >= (args.keysAJob[queue] or args.keysAJob.default) then
    job = {
      queue = queue,
      id = args.jobId .. '-' .. #jobs,
      lane = lane,
      delayMs = item.delayMs,
      isFirst = isFirst,
      keys = {},
    }
    jobs[#jobs + 1], openJobs[group], isNewJob[job.id] = job, job, true
  end
  job.keys[#job.keys + 1] = item.key
  return job.id
end

-- Puts a dirty key into a job, unless it is held or has one. Calling it again does no harm.
-- With `isFirst`, the job goes ahead of all that wait.
function workQueue.schedule(queue, key, isFirst)
  local fields = { queue .. ':item', queue .. ':job', queue .. ':holder' }
  local json, job, holder = unpack(redis.call('HMGET', records.of(key), unpack(fields)))
  if not json or isAlive(queue, holder) then return end
  local item = cjson.decode(json)
  local isPromoted = item.lane == 'live' and redis.call('SREM', keysIn(queue, 'backlog'), key) == 1
  redis.call('SADD', keysIn(queue, item.lane), key)
  if isPromoted or not (isNewJob[job] or isAlive(queue, job)) then
    set(key, queue .. ':job', jobFor(queue, item, isFirst))
  end
end

function workQueue.enqueue(queue, item)
  workQueue.markDirty(queue, item)
  workQueue.schedule(queue, item.key)
end

-- Holds a key and gives its item, unless the key is clean or another holds it.
function workQueue.claim(queue, task)
  local key = task.key
  if task.item then workQueue.markDirty(queue, task.item) end
  local item, holder =
    unpack(redis.call('HMGET', records.of(key), queue .. ':item', queue .. ':holder'))
  set(key, queue .. ':job', nil)
  if redis.call('SREM', keysIn(queue, 'live'), key) == 0 then
    redis.call('SREM', keysIn(queue, 'backlog'), key)
  end
  local isRetry = task.isRetry or holder == task.holder
  local isOwnHold = isRetry and holder and string.match(holder, ' (%S+) ') == task.origin
  if isAlive(queue, holder) and not isOwnHold then return end
  item = item or isRetry and cjson.encode({ key = key, trigger = 'redelivered', lane = 'live' })
  if not item then return end
  set(key, queue .. ':item', nil)
  set(key, queue .. ':holder', task.holder)
  redis.call('SADD', keysIn(queue, 'active'), key)
  return cjson.decode(item)
end

function workQueue.isHolder(queue, call)
  return get(call.key, queue .. ':holder') == call.holder
end

function workQueue.release(queue, key)
  set(key, queue .. ':holder', nil)
  redis.call('SREM', keysIn(queue, 'active'), key)
end

-- Gives a script's reply: an answer to each of the calls that share it, and the jobs to add.
function workQueue.answerEach(answer)
  local replies = {}
  for position, call in ipairs(args.calls) do
    replies[position] = answer(call) or false
  end
  return { replies = replies, jobs = jobs }
end

return workQueue
