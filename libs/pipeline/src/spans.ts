import { ApiError, isApiError, parseKey } from '@stocktake/core';
import { resourceName, type Controller } from '@stocktake/declarations';
import type { KubeApi } from '@stocktake/kube';
import { endAfter, startSpan, traceparentOf, type Span } from '@stocktake/runtime';

const CLIENT_KIND = 2;

export function keyAttributes(
  controller: Controller,
  key: string,
  resource = controller.for.resource,
) {
  const { namespace, name } = parseKey(key);
  return {
    'stocktake.controller': controller.name,
    'stocktake.kind': resource.kind,
    'stocktake.namespace': namespace,
    'stocktake.name': name,
  };
}

/** Gives each request a span under `parent`, and cancels it with `signal`. */
export function tracedApi(api: KubeApi, parent: Span, signal?: AbortSignal): KubeApi {
  return api.through((target, untraced, send) => {
    const call = { ...untraced, signal: untraced.signal ?? signal };
    if (!parent.isRecording()) return send({ ...call, traceparent: traceparentOf(parent) });
    const path = [resourceName(target.resource), target.subresource].filter(Boolean).join('/');
    const span = startSpan(`${call.method} ${path}`, parent, {
      kind: CLIENT_KIND,
      attributes: {
        'http.request.method': call.method,
        'stocktake.kind': target.resource.kind,
        'stocktake.namespace': target.namespace,
        'stocktake.name': target.name,
      },
    });
    return endAfter(span, () =>
      send({ ...call, traceparent: traceparentOf(span) }).catch((error: unknown) => {
        if (!isApiError(error)) throw error;
        span.setAttribute('http.response.status_code', error.code);
        throw target.resource.kind === 'Secret' ? withoutValues(error) : error;
      }),
    );
  });
}

/** A refusal can quote the value that it refuses. */
function withoutValues(error: ApiError): ApiError {
  if (![400, 422, 500].includes(error.code)) return error;
  const message = `the API server refused the Secret (${error.code} ${error.reason}): check its type, keys and base64`;
  return new ApiError(error.code, error.reason, message);
}
