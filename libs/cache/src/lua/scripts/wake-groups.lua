-- Gives a job to every key whose turn in its group has come, in case whoever freed the place died.
-- Reads: each group's places and line, and the records of the keys in them.
-- Writes: the places and the lines, and the jobs of the keys that it wakes, and of statuses that lack one.
local groups = require('groups')
local workQueue = require('work-queue')

return workQueue.answerEach(groups.wakeAll)
