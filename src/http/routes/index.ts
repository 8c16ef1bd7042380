import type { Route } from '../route.js';
import { auditRoutes } from './audit.js';
import { checkRoutes } from './checks.js';
import { issuanceRoutes } from './issuances.js';
import { openMpicRoutes } from './open-mpic.js';
import { statusRoutes } from './status.js';
import { verificationRoutes } from './verifications.js';

/** Express tries them in order, so the busiest come first. */
export const ROUTES: readonly Route[] = [
  ...checkRoutes,
  ...openMpicRoutes,
  ...issuanceRoutes,
  ...verificationRoutes,
  ...statusRoutes,
  ...auditRoutes,
];
