import { defineScript } from '@stocktake/queue';
import { AHEAD, FENCE, STORE } from './lua.ts';

export type PutReply = [position: number, before: string[], isOwnWrite: number, waiters: string[]];

/** Takes what a watch or a list brought, and tells what changed. The one place where that is decided. */
export const put = defineScript<PutReply[] | null>(`${FENCE}${STORE}${AHEAD}
  local kind, namespace, primary, ownership, isLive = ARGV[3], ARGV[4], ARGV[5], ARGV[6], ARGV[7] == 'true'
  local isReady = redis.call('HEXISTS', meta, 'ready') == 1
  local function bodyOf(entry) return entry and string.match(entry, '\\n.*') or '' end
  local function noteRemoval(key, owner)
    if kind == primary then
      for _, name in ipairs({'pending', 'failures', 'reported', 'lost', 'streaks', 'echoes'}) do
        redis.call('HDEL', at(name), key)
      end
    end
    if owner ~= '' and entryOf(primary, owner) then redis.call('HINCRBY', at('lost'), owner, 1) end
  end

  -- The watch often outruns a write's answer. The run in hand then tells at its end whether this was its own.
  local function leaveToRun(owner, version)
    if (redis.call('HGET', at('running'), owner) or ''):sub(1, 1) ~= '+' then return false end
    redis.call('HSET', at('echoes'), owner, (redis.call('HGET', at('echoes'), owner) or '') .. ' ' .. version)
    return true
  end

  local function isOwnWrite(key, version, new, owner, isCovered)
    if isCovered then return true end
    if kind == primary then return redis.call('HEXISTS', at('pending'), key) == 1 end
    return ownership == 'exact' and isLive and new ~= '' and leaveToRun(owner, version)
  end

  local function advance(key, version, new, owner)
    local old = entryOf(kind, key)
    local upTo, how, watched = aheadOf(kind, key)
    -- A list overrides a later version that the watch brought, since etcd may have been restored from a backup.
    local seen = watched or old or ''
    if isLive and seen ~= '' and isOlder(version, versionOf(seen)) then return end
    local isBehind = upTo and version ~= '' and (isOlder(version, upTo) or (version == upTo and how == 'deleted' and new ~= ''))
    local before = {seen}
    if isBehind then
      setAhead(kind, key, upTo, how, new)
    else
      if upTo then redis.call('HDEL', at('ahead:' .. kind), key) end
      if upTo and version ~= upTo then before[2] = old or '' end
      if (old or '') ~= new then
        store(kind, key, old, new)
        if new == '' then noteRemoval(key, owner) end
      elseif upTo and new == '' and kind == primary then
        noteRemoval(key, owner)
      end
    end
    if bodyOf(seen) == bodyOf(new) and bodyOf(before[2] or new) == bodyOf(new) then return end
    return before, how == 'quiet' and new ~= '' and (isBehind or version == upTo)
  end

  local changes = {}
  for i = 8, #ARGV, 4 do
    local key, version, new, owner = ARGV[i], ARGV[i + 1], ARGV[i + 2], ARGV[i + 3]
    local before, isCovered = advance(key, version, new, owner)
    if before and (isReady or isLive) then
      local waiting = at('waiting:' .. kind .. ':' .. key)
      local waiters = ownership ~= '' and redis.call('SMEMBERS', waiting) or {}
      if #waiters > 0 then redis.call('DEL', waiting) end
      changes[#changes + 1] = {(i - 8) / 4, before, isOwnWrite(key, version, new, owner, isCovered) and 1 or 0, waiters}
    end
  end
  local floor, last = floorField(kind, namespace), ARGV[#ARGV - 2]
  if isLive and isOlder(redis.call('HGET', meta, floor) or '', last) then redis.call('HSET', meta, floor, last) end
  return changes
`);
