export * from './kubeconfig-secret.ts';
export * from './pool.ts';
