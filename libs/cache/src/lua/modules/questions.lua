-- Reads of the cache: get, find, list and keys.
local entries = require('entries')
local at = require('store').at

local questions = {}

local function answerTo(question)
  local verb, kind, text = question.verb, question.kind, question.text
  if verb == 'get' then return { [text] = entries.get(kind, text) or nil } end
  if verb == 'find' then return (entries.under(kind, text, question.page)) end
  local found = {}
  for _, key in ipairs(redis.call('HKEYS', at('objects:' .. kind))) do
    found[key] = verb == 'list' and entries.get(kind, key) or ''
  end
  return found
end

-- Gives, for each question, the entries by key.
function questions.answer(all)
  local answers = {}
  for position, question in ipairs(all) do
    answers[position] = answerTo(question)
  end
  return answers
end

return questions
