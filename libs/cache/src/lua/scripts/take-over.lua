-- Gives the cache to a new watcher, with the positions from which its watches may go on.
-- Reads: `meta`.
-- Writes: the step, and what the cache is filled from. It empties a cache that was rolled back or is
--   of another cluster, and after a change of code it forgets which kinds were listed.
local entries = require('entries')
local kinds = require('kinds')
local args = require('store').args

local meta = entries.meta

local function field(name)
  return redis.call('HGET', meta, name) or ''
end

local function resumablePositions()
  local isSameCode = args.code ~= '' and args.code == field('code')
  local positions = {}
  for _, name in ipairs(redis.call('HKEYS', meta)) do
    local scope = string.match(name, '^listed:(.*)')
    if scope and isSameCode then
      positions[scope] = field('position:' .. scope)
    elseif scope then
      redis.call('HDEL', meta, name)
    end
  end
  return positions
end

local lastStep = tonumber(field('step')) or 0
local isRolledBack = lastStep == 0 or lastStep < args.lastStep or args.isOvertaken
local isRestored = args.clusterVersion ~= ''
  and entries.isOlder(args.clusterVersion, field('clusterVersion'))
if isRolledBack or isRestored or field('source') ~= args.source then kinds.dropAll(args.kinds) end
local positions = resumablePositions()

-- The jump fences off what an earlier watcher still has under way. The clock keeps steps growing across a flush.
local step = string.format('%.0f', math.max(lastStep, args.lastStep, args.now * 1000) + 1e6)
redis.call('HSET', meta, 'step', step, 'code', args.code)
redis.call('HSET', meta, 'source', args.source, 'kinds', args.kinds)
if isRolledBack then redis.call('HSET', meta, 'restoredAt', step) end

return {
  step = step,
  isReady = field('ready') ~= '',
  ownersMayLag = field('ownersMayLag') ~= '',
  positions = positions,
}
