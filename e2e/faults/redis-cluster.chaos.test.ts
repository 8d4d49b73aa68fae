import { inventorySuite } from '../inventory/suite.ts';
import { startRedisCluster } from './redis-cluster.ts';

inventorySuite('clusternet', startRedisCluster);
