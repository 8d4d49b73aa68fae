export * from '@stocktake/sdk/testing';
