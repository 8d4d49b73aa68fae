/** Events in a key's record, by name. Repeats raise the count. The JSON is the status-writer's to read. */
export type QueuedEvents = Record<string, { count: number; json: string }>;

/** A negative count takes away what has been recorded. */
export const ADD_EVENTS = `
  local function addEvents(queue, key, events)
    if not events or not next(events) then return end
    local all = cjson.decode(get(key, queue .. ':events') or '{}')
    for name, event in pairs(events) do
      local earlier = all[name] or {count = 0}
      local count = earlier.count + event.count
      all[name] = count > 0 and {count = count, json = event.json or earlier.json} or nil
    end
    set(key, queue .. ':events', next(all) and cjson.encode(all))
  end
`;
