import { vi } from 'vitest';
import { testLifecycle } from './lifecycle.ts';

vi.setConfig({ testTimeout: 900_000 });
testLifecycle('standard');
