/**
 * Every way in which the broker says no: a stable code and its HTTP status. The message `error.<code>`
 * is safe to show to anyone. What exactly went wrong belongs in a refusal's private detail.
 */
export const codes = {
  // The request
  not_found: 404,
  method_not_allowed: 405,
  request_invalid: 400,
  parameter_missing: 400,
  parameter_repeated: 400,
  message_too_large: 413,
  too_many_requests: 429,
  xml_malformed: 400,
  xml_doctype: 400,
  xml_too_complex: 400,
  message_malformed: 400,
  time_malformed: 400,

  // The application
  application_unknown: 400,
  application_disabled: 403,
  reply_url_unregistered: 400,
  binding_unsupported: 400,
  token_type_unsupported: 400,
  name_format_unsupported: 400,
  request_expired: 400,

  // The login
  login_expired: 400,
  login_other_browser: 400,
  login_other_idp: 400,
  unsolicited_refused: 403,
  login_cancelled: 403,
  login_required: 403,
  consent_required: 403,
  csrf_failed: 403,
  credentials_invalid: 401,
  credentials_unchecked: 503,
  credentials_throttled: 429,
  password_unfit: 400,
  ticket_refused: 401,
  certificate_missing: 401,
  holder_unknown: 403,
  freshness_unmet: 403,
  totp_invalid: 401,
  totp_used: 401,
  passkey_invalid: 401,
  passkey_unknown: 401,
  recovery_code_invalid: 401,
  enrolment_exists: 409,
  enrolments_full: 409,
  method_unmet: 403,
  subject_mismatch: 403,

  // The trusted IdP
  idp_unknown: 400,
  idp_disabled: 403,
  idp_not_allowed: 403,
  proxying_forbidden: 403,
  idp_refused: 403,
  idp_reply_invalid: 400,
  organization_not_allowed: 403,
  groups_overage: 403,
  peer_unavailable: 502,
  metadata_invalid: 502,

  // Incoming tokens and signed messages
  signature_missing: 400,
  signature_invalid: 400,
  signature_untrusted: 400,
  signature_misplaced: 400,
  certificate_untrusted: 400,
  certificate_revoked: 400,
  revocation_unknown: 502,
  algorithm_unsupported: 400,
  algorithm_legacy: 400,
  decryption_failed: 400,
  encryption_missing: 400,
  id_duplicated: 400,
  token_ambiguous: 400,
  issuer_mismatch: 400,
  audience_mismatch: 400,
  recipient_mismatch: 400,
  destination_mismatch: 400,
  request_id_mismatch: 400,
  token_expired: 400,
  token_not_yet_valid: 400,
  token_replayed: 400,
  condition_unknown: 400,
  confirmation_unsupported: 400,
  subject_missing: 400,

  // Outgoing tokens
  user_unknown: 403,
  user_disabled: 403,
  access_denied: 403,
  claim_missing: 403,
  claim_rule_failed: 403,
  rule_too_costly: 403,
  text_unrepresentable: 400,

  // Signing out
  session_mismatch: 400,
  sign_out_unconfirmed: 502,

  // The STS
  credentials_missing: 401,
  cross_site_refused: 403,
  not_acceptable: 406,
  media_type_unsupported: 415,
  token_unknown: 400,
  token_not_owned: 403,
  delegation_refused: 403,
  renewal_refused: 403,
  key_unsupported: 400,

  // SOAP
  envelope_unsupported: 400,
  header_not_understood: 400,
  action_mismatch: 400,
  reply_address_unsupported: 400,
  policy_unmet: 400,
  timestamp_invalid: 400,
  authentication_failed: 401,

  // Admins
  admin_closed: 403,
  admin_token_invalid: 401,
  admin_unknown: 403,
  admin_forbidden: 403,
  edit_invalid: 422,
  edit_stale: 412,
  edit_unconditional: 428,
  keys_unreadable: 409,
  edit_by_hand: 409,
  item_exists: 409,
  realm_read_only: 409,
  realm_unreadable: 409,

  // The broker
  store_unavailable: 503,
  database_unavailable: 503,
  busy: 503,
  internal_error: 500,
} as const satisfies Record<string, number>;

export type Code = keyof typeof codes;
