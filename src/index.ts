// The package's whole public surface. Whatever is added here must be kept.
export { CrossrealmModule } from './embedding/crossrealm.module.js';
export type {
  CrossrealmOptions,
  CustomDirectory,
  CustomProtocol,
  DirectoryUser,
  Reply,
  SignInRequest,
} from './embedding/options.js';
