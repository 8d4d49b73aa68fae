-- Gives the watcher's latest step, for a process that must notice a rollback while it is idle.
-- Reads: the step.
-- Writes: nothing, but that after a rollback it clears the step and `ready`.
local steps = require('steps')

return (steps.check(require('store').args))
