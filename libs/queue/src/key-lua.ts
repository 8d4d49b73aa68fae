/** Each key has one record, a hash. docs/architecture.md lists its fields. */
export const RECORDS = `
  local function recordOf(key) return at('key:' .. key) end
  local function get(key, field) return redis.call('HGET', recordOf(key), field) end
  local function set(key, field, value)
    if value then redis.call('HSET', recordOf(key), field, value) else redis.call('HDEL', recordOf(key), field) end
  end
  local function keysIn(queue, state) return at('keys:' .. queue .. ':' .. state) end
  -- A mark begins with the id of a job, and lapses with that job. So a crash leaves no key stuck.
  local function isAlive(queue, mark)
    return mark and redis.call('EXISTS', at(queue .. ':' .. string.match(mark, '^%S+'))) == 1
  end
`;

/**
 * What client-go's workqueue does in memory: a key waits once, however often it is added, and one that is
 * added while it is held waits until it is released. Jobs are collected in `jobs`, for the caller to add.
 */
export const WORK_QUEUE = `${RECORDS}
  local MAX_MERGED = 16
  local function append(list, value)
    list = list or {}
    list[math.min(#list + 1, MAX_MERGED)] = value
    return list
  end

  local function merge(earlier, item)
    if item.lane == 'live' then earlier.lane = 'live' end
    earlier.changedAt = earlier.changedAt or item.changedAt
    for _, cause in ipairs(item.causes or {}) do earlier.causes = append(earlier.causes, cause) end
    if earlier.traceparent and item.traceparent then earlier.links = append(earlier.links, item.traceparent) end
    earlier.traceparent = earlier.traceparent or item.traceparent
    return earlier
  end

  local function markDirty(queue, item)
    local earlier = get(item.key, queue .. ':item')
    set(item.key, queue .. ':item', cjson.encode(earlier and merge(cjson.decode(earlier), item) or item))
  end

  local jobs, openJobs, isNewJob = {}, {}, {}
  local function jobFor(queue, item)
    local group = queue .. item.lane .. (item.delayMs or '')
    local job = openJobs[group]
    if not job or #job.keys >= (args.keysAJob[queue] or args.keysAJob.default) then
      job = {queue = queue, id = args.jobId .. '-' .. #jobs, lane = item.lane, delayMs = item.delayMs, keys = {}}
      jobs[#jobs + 1], openJobs[group], isNewJob[job.id] = job, job, true
    end
    job.keys[#job.keys + 1] = item.key
    return job.id
  end

  -- Puts a dirty key into a job, unless it is held or has one. Calling it again does no harm.
  local function schedule(queue, key)
    local json, job, holder = unpack(redis.call('HMGET', recordOf(key), queue .. ':item', queue .. ':job', queue .. ':holder'))
    if not json or isAlive(queue, holder) then return end
    local item = cjson.decode(json)
    local isPromoted = item.lane == 'live' and redis.call('SREM', keysIn(queue, 'backlog'), key) == 1
    redis.call('SADD', keysIn(queue, item.lane), key)
    if isPromoted or not (isNewJob[job] or isAlive(queue, job)) then set(key, queue .. ':job', jobFor(queue, item)) end
  end

  -- Returns the key's item, unless the key is clean or another holds it.
  local function claim(queue, task)
    local key = task.key
    if task.item then markDirty(queue, task.item) end
    local item, holder = unpack(redis.call('HMGET', recordOf(key), queue .. ':item', queue .. ':holder'))
    set(key, queue .. ':job', nil)
    if redis.call('SREM', keysIn(queue, 'live'), key) == 0 then redis.call('SREM', keysIn(queue, 'backlog'), key) end
    local isRetry = task.isRetry or holder == task.holder
    local isOwnHold = isRetry and holder and string.match(holder, ' (%S+) ') == task.origin
    if isAlive(queue, holder) and not isOwnHold then return end
    item = item or isRetry and cjson.encode({key = key, trigger = 'redelivered', lane = 'live'})
    if not item then return end
    set(key, queue .. ':item', nil)
    set(key, queue .. ':holder', task.holder)
    redis.call('SADD', keysIn(queue, 'active'), key)
    return cjson.decode(item)
  end

  local function isHolder(queue, call) return get(call.key, queue .. ':holder') == call.holder end
  local function release(queue, key)
    set(key, queue .. ':holder', nil)
    redis.call('SREM', keysIn(queue, 'active'), key)
  end
`;
