import { vi } from 'vitest';
import { testLifecycle } from './lifecycle.ts';

vi.setConfig({ testTimeout: 900_000 });
// The IDs are of the sort that OpenShift assigns.
testLifecycle('compact', ['securityContext.runAsUser=1000690000', 'securityContext.runAsGroup=0']);
