import { z } from 'zod';
import { VERSION } from '../base/version.js';
import type { Route } from './route.js';

type JsonSchema = Record<string, unknown> & { properties?: Record<string, unknown>; required?: string[] };

const PROBLEM = {
  type: 'object',
  description: 'RFC 9457.',
  properties: {
    type: { type: 'string' },
    title: { type: 'string' },
    status: { type: 'integer' },
    detail: { type: 'string' },
  },
};

/** An OpenAPI 3.1 document, made from the schemas that check the requests. */
export function openApiDocument(routes: readonly Route[]): unknown {
  const paths: Record<string, Record<string, unknown>> = {};
  for (const route of routes)
    (paths[route.path.replace(/:(\w+)/g, '{$1}')] ??= {})[route.method] = operationOf(route);
  return {
    openapi: '3.1.0',
    info: {
      title: 'caagate',
      version: VERSION,
      description: 'CAA checks, with evidence that an auditor can replay.',
    },
    paths,
    components: {
      schemas: { Problem: PROBLEM },
      securitySchemes: {
        bearer: { type: 'http', scheme: 'bearer' },
        apiKey: { type: 'apiKey', in: 'header', name: 'x-api-key' },
        clientCertificate: { type: 'mutualTLS' },
      },
    },
  };
}

function operationOf({ path, summary, roles, body, query, response, statuses }: Route): unknown {
  const json = (schema: z.ZodType, io: 'input' | 'output'): unknown => ({
    'application/json': { schema: jsonSchemaOf(schema, io) },
  });
  const problem = { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } };
  const meanings = {
    ...(body || query ? { 400: 'The request is not valid.' } : {}),
    ...(roles === 'public' ? {} : { 401: 'The caller is not known.', 403: 'The caller lacks the role.' }),
    ...(body ? { 413: 'The body is too large.', 415: 'The body is not JSON.' } : {}),
    ...statuses,
  };
  const responses = Object.entries(meanings).map(([status, description]): [string, unknown] => {
    return [
      status,
      { description, content: Number(status) >= 400 ? problem : response && json(response, 'output') },
    ];
  });
  const { properties = {}, required = [] } = query ? jsonSchemaOf(query, 'input') : {};
  return {
    summary,
    description: roles === 'public' ? undefined : `Needs the ${roles.join(' or ')} role.`,
    security: roles === 'public' ? [] : [{ bearer: [] }, { apiKey: [] }, { clientCertificate: [] }],
    parameters: [
      ...[...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
        name,
        in: 'path',
        required: true,
        schema: { type: 'string' },
      })),
      ...Object.entries(properties).map(([name, schema]) => ({
        name,
        in: 'query',
        required: required.includes(name),
        schema,
      })),
    ],
    requestBody: body && { required: true, content: json(body, 'input') },
    responses: Object.fromEntries(responses),
  };
}

function jsonSchemaOf(schema: z.ZodType, io: 'input' | 'output'): JsonSchema {
  return { ...z.toJSONSchema(schema, { io, unrepresentable: 'any' }), $schema: undefined };
}
