-- Notes the kinds that the watcher has found at run time, so that emptying the cache reaches them.
-- With `servedKinds`, it also tells workers which they may use, and drops each kind that is not named.
-- Reads: the step, and `foundKinds`.
-- Writes: the step, `foundKinds` and `servedKinds`. It removes the entries and positions of a dropped kind.
local kinds = require('kinds')
local steps = require('steps')
local store = require('store')

local args, meta = store.args, store.at('meta')

if not steps.advanceTo(args.step) then return end

local names, isNamed = args.names, {}
for _, name in ipairs(names) do
  isNamed[name] = true
end

for name in kinds.namesIn(redis.call('HGET', meta, 'foundKinds')) do
  if not isNamed[name] and args.servedKinds then
    kinds.drop(name)
  elseif not isNamed[name] then
    names[#names + 1] = name
  end
end

redis.call('HSET', meta, 'foundKinds', table.concat(names, ' '))
if args.servedKinds then redis.call('HSET', meta, 'servedKinds', args.servedKinds) end

return true
