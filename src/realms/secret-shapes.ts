/** The PHC and crypt forms, with Django's and Spring's prefixes, and LDAP's. */
const PASSWORD_HASH =
  /^\s*(\{\w+\}|argon2|bcrypt\w*\$)?(\$(argon2(id|i|d)|2[abxy]|pbkdf2[\w-]*|scrypt|apr1|[156y])|pbkdf2_\w+)\$\S{20,}\s*$|^\s*\{S?(SHA\d*|MD5)\}\S{20,}\s*$/i;

const SHAPES: readonly RegExp[] = [
  PASSWORD_HASH,
  /PRIVATE KEY( BLOCK)?-----/,
  // The same in base64, as a Kubernetes secret has it; then PKCS #1, PKCS #8 and SEC 1 with no armour.
  /^\s*LS0tLS1CRUdJT/,
  /^\s*(MII\w.{2}IBAA[KD]|MI[GI].{1,3}(AgEAM|IBADA)|M[CH]\wCAQ[AE]|MIG\wAgEB)[\w+/\s]{40}/,
  // A JSON Web Key with its private part, a signed token, and an address with a password.
  /"[dk]"\s*:\s*"[\w-]{20}/,
  /^\s*eyJ[\w-]+\.[\w-]+\.[\w-]{20}/,
  /^\s*\w+:\/\/[^\s/:@]*:(?!\$\{\w+\}@)[^\s/@]+@/,
];

const FILE_ENDING = /\.(ya?ml|json|xml|txt|pem|crt|cer|der|crl|key|p8|keytab|svg|png|jpe?g|webp)$/i;

export const looksLikePasswordHash = (text: string): boolean => PASSWORD_HASH.test(text);

/** The schema marks where secrets belong. This knows the usual ones that were pasted elsewhere. */
export const looksLikeSecret = (text: string): boolean => SHAPES.some((shape) => shape.test(text));

/** What stands in the place of a file's name, names no file and has no such ending, may be its content. */
export const looksLikeFileName = (text: string): boolean =>
  text.length <= 200 && FILE_ENDING.test(text) && !/\p{Cc}/u.test(text);
