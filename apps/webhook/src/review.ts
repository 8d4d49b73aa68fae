import { convertObject, type Verdict, type Write } from '@stocktake/admission';
import {
  errorFields,
  isRecord,
  messageOf,
  parseJson,
  toJson,
  type KubeObject,
} from '@stocktake/core';
import { z, type Logger, type Resource } from '@stocktake/declarations';
import { describeObject } from '@stocktake/planner';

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
    dryRun: z.boolean().optional(),
    userInfo: z
      .object({ username: z.string().default(''), groups: z.array(z.string()).default([]) })
      .optional(),
    object: kubeObject.nullish(),
    oldObject: kubeObject.nullish(),
  }),
});

const conversionReview = z.object({
  apiVersion: z.literal('apiextensions.k8s.io/v1'),
  kind: z.literal('ConversionReview'),
  request: z.object({
    uid: z.string().min(1),
    desiredAPIVersion: z.string(),
    objects: z.array(kubeObject),
  }),
});

export interface Review {
  uid: string;
  /** Absent for what hooks do not see: connections, and writes to a subresource. */
  write?: Write;
}

function parseBody<T>(schema: z.ZodType<T>, body: string, what: string): T {
  let json: unknown;
  try {
    json = parseJson(body);
  } catch (error) {
    throw new BadRequest(400, `the body is not JSON: ${messageOf(error)}`);
  }
  const parsed = schema.safeParse(json);
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.map(
    ({ path, message }) => `${path.join('.') || 'body'}: ${message}`,
  );
  throw new BadRequest(400, `send ${what} v1: ${problems.join('; ')}`);
}

export function parseReview(body: string, resource: Resource): Review {
  const { request } = parseBody(review, body, 'an AdmissionReview');
  const { uid, operation, subResource, oldObject, dryRun, userInfo } = request;
  const object = operation === 'DELETE' ? oldObject : request.object;
  if (subResource || operation === 'CONNECT' || (operation === 'DELETE' && !object)) return { uid };
  if (!object || !resource.is(object)) {
    const expected = `${resource.apiVersion} ${resource.kind}`;
    throw new BadRequest(400, `request.object: this path admits only ${expected}`);
  }
  return { uid, write: { operation, object, old: oldObject ?? undefined, dryRun, user: userInfo } };
}

export function answerConversion(body: string, versions: readonly Resource[], log: Logger): string {
  const { request, ...type } = parseBody(conversionReview, body, 'a ConversionReview');
  const answer = (response: object) =>
    toJson({ ...type, response: { uid: request.uid, ...response } });
  const convertedObjects: KubeObject[] = [];
  for (const object of request.objects) {
    try {
      convertedObjects.push(convertObject(object, request.desiredAPIVersion, versions));
    } catch (error) {
      log.error({ object: describeObject(object), ...errorFields(error) }, 'the conversion failed');
      return answer({
        result: { status: 'Failure', message: `${describeObject(object)}: ${messageOf(error)}` },
      });
    }
  }
  return answer({ convertedObjects, result: { status: 'Success' } });
}

export function answerTo({ uid }: Review, verdict: Verdict): string {
  const response = { uid, ...verdict };
  return JSON.stringify({ apiVersion: 'admission.k8s.io/v1', kind: 'AdmissionReview', response });
}
