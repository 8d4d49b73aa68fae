import {
  describeApplication,
  place,
  readPolicy,
  UNPLACED,
  type Cluster,
  type Present,
} from '@stocktake/placement';
import type { Subscription } from '@stocktake/types';
import { Report } from './report.ts';
