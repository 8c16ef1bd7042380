import { describe, expect, test } from 'vitest';
import { startWorld } from '../support/world.js';

const world = await startWorld();
const lone = await world.serve();
const mpic = (target: string, more = {}) => ({ check_type: 'caa', domain_or_ip_target: target, ...more });

describe('POST /caa', () => {
  test('answers in the shape of one perspective', async () => {
    const { json, text } = await lone.post('/caa', {
      domain_or_ip_target: 'www.yes.signed.com',
      trace_identifier: null,
      dcv_check_parameters: null,
    });
    expect(json).toMatchObject({
      check_type: 'caa',
      check_passed: true,
      check_completed: true,
      errors: null,
    });
    expect(json.details).toEqual({
      caa_record_present: true,
      found_at: 'yes.signed.com',
      records_seen: ['0 issue "ca.example"'],
    });
    expect(text).toMatch(/"timestamp_ns":\d{13}000000,/);
  });

  test.each([
    ['no.signed.com', {}, false, true],
    ['no.signed.com', { caa_domains: ['Other.Example'] }, true, true],
    ['yes.signed.com', { caa_domains: ['other.example'] }, false, true],
    ['yes.signed.com', { caa_domains: [] }, true, true],
    ['no.signed.com', { certificate_type: 's-mime' }, true, true],
    ['mail.signed.com', { certificate_type: 's-mime', caa_domains: ['other.example'] }, false, true],
    ['*.no.signed.com', { certificate_type: 'tls-server' }, false, true],
    ['dead.com', { allow_lookup_failure: true }, false, false],
  ])('%s with %j: passed %s, completed %s', async (target, parameters, passed, completed) => {
    const { json } = await lone.post('/caa', {
      domain_or_ip_target: target,
      caa_check_parameters: parameters,
    });
    expect([json.check_passed, json.check_completed]).toEqual([passed, completed]);
    expect(json.errors).toEqual(
      completed
        ? null
        : [{ error_type: 'caa:lookup-failed', error_message: expect.stringContaining(target) }],
    );
  });
});

describe('POST /mpic', async () => {
  const remotes = [];
  for (const [index, rir] of ['ARIN', 'ARIN', 'ARIN', 'APNIC'].entries())
    remotes.push({ id: `r${index}`, rir, url: (await world.serve()).url });
  const primary = await world.serve({ perspectives: { remotes } });

  test.each([
    ['a DCV check', { check_type: 'dcv', domain_or_ip_target: 'a.com', dcv_check_parameters: {} }],
    ['an IP address', mpic('192.0.2.1')],
    [
      'more perspectives than there are',
      mpic('a.com', { orchestration_parameters: { perspective_count: 5 } }),
    ],
    [
      'a quorum that cannot be met',
      mpic('a.com', { orchestration_parameters: { perspective_count: 2, quorum_count: 3 } }),
    ],
  ])('%s is a 400', async (_, body) => expect((await primary.post('/mpic', body)).status).toBe(400));

  test.each([
    ['yes.signed.com', {}, true, true, [4, 3, 1]],
    ['no.signed.com', { max_attempts: 3 }, false, true, [4, 3, 1]],
    ['www.nowhere', { max_attempts: 9 }, false, false, [4, 3, 3]],
    ['yes.signed.com', { perspective_count: 3, quorum_count: 3 }, true, true, [3, 3, 1]],
    ['no.signed.com', { quorum_count: 0 }, true, true, [4, 0, 1]],
  ])(
    '%s with %j',
    async (target, parameters, valid, completed, [perspective_count, quorum_count, attempt_count]) => {
      const { json } = await primary.post(
        '/mpic',
        mpic(target, { orchestration_parameters: parameters, trace_identifier: 't-1' }),
      );
      expect(json).toMatchObject({
        is_valid: valid,
        mpic_completed: completed,
        trace_identifier: 't-1',
        actual_orchestration_parameters: { perspective_count, quorum_count, attempt_count },
        perspectives: { length: perspective_count },
        previous_attempt_results: { length: attempt_count - 1 },
      });
    },
  );

  test('a domain always gets the same perspectives, from two RIRs', async () => {
    const chosen = async (target: string) => {
      const { json } = await primary.post(
        '/mpic',
        mpic(target, { orchestration_parameters: { perspective_count: 2 } }),
      );
      return json.perspectives.map(({ perspective_code }) => perspective_code);
    };
    for (const target of ['a.plain.com', 'b.plain.com', 'c.plain.com']) {
      expect(await chosen(target)).toContain('r3');
      expect(await chosen(target.toUpperCase())).toEqual(await chosen(target));
    }
  });

  test('a daemon without remotes says that it is one perspective', async () => {
    const { json } = await lone.post('/mpic', mpic('yes.signed.com'));
    expect(json).toMatchObject({
      is_valid: true,
      perspectives: [{ perspective_code: 'local' }],
      actual_orchestration_parameters: { perspective_count: 1 },
    });
  });
});
