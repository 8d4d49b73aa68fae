-- Tells a watch's pruned copy of an object from the whole one.
-- For about a second after a CRD gains a field, watches that were open still remove it. They bring our own
-- write at its version, but without that field, and nothing brings that version again.
local pruning = {}

local function isPartOf(part, whole)
  if type(part) ~= 'table' or type(whole) ~= 'table' then return part == whole end
  for name, value in pairs(part) do
    if not isPartOf(value, whole[name]) then return false end
  end
  return true
end

local function versionAndUidOf(entry)
  return string.match(entry, '^[^\n]*')
end

local function objectOf(entry)
  return cjson.decode(string.match(entry, '^[^\n]*\n[^\n]*\n(.*)'))
end

-- Tells whether an entry is the same version as `whole`, and differs only by lacking fields.
function pruning.isPrunedCopy(entry, whole)
  if not entry or not whole or #entry >= #whole then return false end
  if versionAndUidOf(entry) ~= versionAndUidOf(whole) then return false end
  -- Redis refuses JSON that is nested very deeply, which must not fail the whole script.
  local isRead, isPart = pcall(function()
    return isPartOf(objectOf(entry), objectOf(whole))
  end)
  return isRead and isPart
end

return pruning
