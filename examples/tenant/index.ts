import {
  ClusterRole,
  defineController,
  defineResource,
  Namespace,
  ResourceQuota,
  RoleBinding,
  standardStatus,
  withPolicy,
  z,
} from 'stocktake';

const ROLES = ['view', 'edit', 'admin'];
const RBAC = 'rbac.authorization.k8s.io';

export const Tenant = defineResource({
  group: 'tenancy.example.com',
  version: 'v1',
  kind: 'Tenant',
  scope: 'Cluster',
  spec: z.object({
    users: z.array(z.string()),
    role: z.enum(ROLES).default('edit'),
    quota: z.record(z.string(), z.string()).default({ pods: '20' }),
  }),
  status: z.object(standardStatus),
});

export const tenantController = defineController({
  name: 'tenant',
  for: Tenant,
  owns: [Namespace, ResourceQuota, RoleBinding],
  // It hands these three roles out without holding their rights, and can hand out no other.
  permissions: [{ resource: ClusterRole, verbs: ['bind'], resourceNames: ROLES }],
  reconcile({ metadata: { name }, spec }) {
    const metadata = { name: 'tenant', namespace: name };
    const members = RoleBinding.build({
      metadata,
      roleRef: { apiGroup: RBAC, kind: 'ClusterRole', name: spec.role },
      subjects: spec.users.map((user) => ({ apiGroup: RBAC, kind: 'User', name: user })),
    });
    return {
      children: [
        Namespace.build({ metadata: { name } }),
        ResourceQuota.build({ metadata, spec: { hard: spec.quota } }),
        // A binding's role cannot be edited.
        withPolicy(members, { update: 'recreate' }),
      ],
      ifWritten: { conditions: [{ type: 'Ready', status: true, reason: 'Provisioned' }] },
    };
  },
});
