import { testModel } from './model.ts';

testModel({ numRuns: 100, maxSteps: 25 });
