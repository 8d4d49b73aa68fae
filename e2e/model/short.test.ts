import { testModel } from './model.ts';

testModel({ numRuns: 10, maxSteps: 12 });
