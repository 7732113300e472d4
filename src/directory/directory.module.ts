import { Global, Module } from '@nestjs/common';
import { Accounts } from '../sts/accounts.js';
import { Directory } from './directory.js';
import { FormStrategy } from './form-strategy.js';
import { PasswordCheck } from './password-check.js';
import { TotpCheck } from './totp-check.js';

/** Global, because the STS below it asks for `Accounts`. */
@Global()
@Module({
  providers: [
    Directory,
    PasswordCheck,
    TotpCheck,
    FormStrategy,
    { provide: Accounts, useExisting: Directory },
  ],
  exports: [Directory, PasswordCheck, TotpCheck, FormStrategy, Accounts],
})
export class DirectoryModule {}
