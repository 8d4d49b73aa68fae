import type { KubeObject } from '@stocktake/core';
import type { ObjectReference } from './errors.ts';

export type FindObject = (reference: ObjectReference) => KubeObject | undefined;
