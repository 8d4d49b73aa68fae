import { testFaults } from './arena.ts';
import { SHORT_FORM } from './faults.ts';

testFaults(SHORT_FORM);
