import { testFaults } from './arena.ts';
import { SHORT_FORM, THE_REST } from './faults.ts';

testFaults({ 'no fault': () => undefined, ...SHORT_FORM, ...THE_REST });
