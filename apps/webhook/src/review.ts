import { isRecord, messageOf, type KubeObject } from '@stocktake/core';
import { z, type Resource } from '@stocktake/declarations';

/** A request that is not a review we can answer. It gets this HTTP status. */
export class BadRequest extends Error {
  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

const kubeObject = z.custom<KubeObject>(
  (value) => isRecord(value) && isRecord(value.metadata),
  'expected an object with metadata',
);

const review = z.object({
  apiVersion: z.literal('admission.k8s.io/v1'),
  kind: z.literal('AdmissionReview'),
  request: z.object({
    uid: z.string().min(1),
    operation: z.enum(['CREATE', 'UPDATE', 'DELETE', 'CONNECT']),
    subResource: z.string().optional(),
    object: kubeObject.nullish(),
    oldObject: kubeObject.nullish(),
  }),
});

export interface Write {
  operation: 'CREATE' | 'UPDATE';
  object: KubeObject;
  old?: KubeObject;
}

export interface Review {
  uid: string;
  /** Absent for what hooks do not see: deletes, and writes to a subresource. */
  write?: Write;
}

export interface Verdict {
  allowed: boolean;
  status?: { code: number; reason: string; message: string; details?: object };
  patchType?: 'JSONPatch';
  patch?: string;
}

function parseJson(body: string): unknown {
  try {
    return JSON.parse(body);
  } catch (error) {
    throw new BadRequest(400, `the body is not JSON: ${messageOf(error)}`);
  }
}

export function parseReview(body: string, resource: Resource): Review {
  const { data, error } = review.safeParse(parseJson(body));
  if (!data) {
    const problems = error.issues.map(
      ({ path, message }) => `${path.join('.') || 'body'}: ${message}`,
    );
    throw new BadRequest(400, `send an AdmissionReview v1: ${problems.join('; ')}`);
  }
  const { uid, operation, subResource, object, oldObject } = data.request;
  if (subResource || operation === 'DELETE' || operation === 'CONNECT') return { uid };
  if (!object || !resource.is(object)) {
    const expected = `${resource.apiVersion} ${resource.kind}`;
    throw new BadRequest(400, `request.object: this path admits only ${expected}`);
  }
  return { uid, write: { operation, object, old: oldObject ?? undefined } };
}

export function answerTo({ uid }: Review, verdict: Verdict): string {
  const response = { uid, ...verdict };
  return JSON.stringify({ apiVersion: 'admission.k8s.io/v1', kind: 'AdmissionReview', response });
}
