import { inventorySuite } from './suite.ts';

inventorySuite('clusternet');
