import { scrypt, timingSafeEqual } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { Injectable, Module } from '@nestjs/common';
import type { CustomDirectory, DirectoryUser } from 'crossrealm';
import { z } from 'zod';

const settings = z.object({
  department: z.string().describe('Only its members may sign in.'),
});

type Settings = z.output<typeof settings>;

interface Employee {
  login: string;
  email: string;
  department: string;
  hasLeft: boolean;
  salt: string;
  hash: string;
}

const derive = promisify<string, string, number, Buffer>(scrypt);

/** The application's own users. `staff.json` stands for its database. */
@Injectable()
export class StaffDirectory implements CustomDirectory<typeof settings> {
  readonly type = 'staff';
  readonly settings = settings;

  async findUser({ department }: Settings, name: string): Promise<DirectoryUser | undefined> {
    const found = await this.employee(department, name.toLowerCase());
    if (!found) return undefined;
    return { username: found.login, enabled: !found.hasLeft, claims: { email: found.email } };
  }

  async checkPassword({ department }: Settings, login: string, password: string): Promise<boolean> {
    const found = await this.employee(department, login);
    if (!found) return false;
    return timingSafeEqual(await derive(password, found.salt, 32), Buffer.from(found.hash, 'hex'));
  }

  private async employee(department: string, login: string): Promise<Employee | undefined> {
    const staff = JSON.parse(await readFile('staff.json', 'utf8')) as Employee[];
    return staff.find((one) => one.department === department && one.login === login);
  }
}

@Module({ providers: [StaffDirectory], exports: [StaffDirectory] })
export class StaffModule {}
