-- `limits.concurrency`: each group of keys has so many places, over all workers.
-- A key keeps its place while it is reconciled, and then until its status is stored. Both are read
-- from its record, so nothing has to give a place back, and a crash loses none.
local records = require('records')
local workQueue = require('work-queue')
local at = require('store').at

local get = records.get

local groups = {}

-- By group: its number of places. A group is listed only while a key has a place or waits for one.
local limits = at('groups')

-- Added to the time at which a key of the backlog began to wait, so that live keys go first.
local BACKLOG_OFFSET = 2 ^ 50

local function placesOf(group)
  return at('places:' .. group)
end

local function lineOf(group)
  return at('line:' .. group)
end

local function isHeld(key)
  return records.isAlive('runs', get(key, 'runs:holder'))
end

-- A status that the API server refuses may never be stored, and must not hold up other objects.
local function keepsPlace(key)
  return isHeld(key) or (get(key, 'status') and not get(key, 'refusal'))
end

local function stillWaits(key, group)
  return get(key, 'group') == group and (get(key, 'runs:item') or isHeld(key))
end

local function forgetIfDone(key, group)
  local isInGroup = redis.call('ZSCORE', lineOf(group), key)
    or redis.call('SISMEMBER', placesOf(group), key) == 1
  if not isInGroup and get(key, 'group') == group then records.set(key, 'group', nil) end
end

-- Gives how many places are taken, by keys other than `except`.
local function countTaken(group, except)
  local count = 0
  for _, key in ipairs(redis.call('SMEMBERS', placesOf(group))) do
    if not keepsPlace(key) then
      redis.call('SREM', placesOf(group), key)
      forgetIfDone(key, group)
    elseif key ~= except then
      count = count + 1
    end
  end
  return count
end

-- Gives the first keys in line, up to `count` of them.
local function firstInLine(group, count)
  local first = {}
  while #first < count do
    local key = redis.call('ZRANGE', lineOf(group), #first, #first)[1]
    if not key then break end
    if stillWaits(key, group) then
      first[#first + 1] = key
    else
      redis.call('ZREM', lineOf(group), key)
      forgetIfDone(key, group)
    end
  end
  return first
end

-- Gives a job to each key in line for which a place is free. Calling it again does no harm.
function groups.wake(group)
  local limit = tonumber(redis.call('HGET', limits, group)) or 0
  for _, key in ipairs(firstInLine(group, limit - countTaken(group))) do
    workQueue.schedule('runs', key, true)
  end
  -- A worker can die between leaving a status and adding its job, and that status would keep its place.
  for _, key in ipairs(redis.call('SMEMBERS', placesOf(group))) do
    workQueue.schedule('status', key)
  end
  if redis.call('EXISTS', placesOf(group), lineOf(group)) == 0 then
    redis.call('HDEL', limits, group)
  end
end

function groups.wakeAll()
  for _, group in ipairs(redis.call('HKEYS', limits)) do
    groups.wake(group)
  end
end

-- Wakes whoever is next, in case this key has just stopped needing its place.
function groups.wakeAfter(key)
  local group = get(key, 'group')
  if group then groups.wake(group) end
end

-- Takes a place if it is this key's turn, and tells whether it was. If not, the key stays in line.
function groups.takePlace(item, group, limit, now)
  local key = item.key
  redis.call('HSET', limits, group, limit)
  records.set(key, 'group', group)
  local turn = now + (item.lane == 'live' and 0 or BACKLOG_OFFSET)
  local earlier = tonumber(redis.call('ZSCORE', lineOf(group), key))
  if not earlier or turn < earlier then redis.call('ZADD', lineOf(group), turn, key) end
  for _, first in ipairs(firstInLine(group, limit - countTaken(group, key))) do
    if first == key then
      redis.call('ZREM', lineOf(group), key)
      redis.call('SADD', placesOf(group), key)
      return true
    end
  end
  return false
end

return groups
