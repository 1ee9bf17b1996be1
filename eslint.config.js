import js from "@eslint/js";
import { createNodeResolver, importX } from "eslint-plugin-import-x";
import { defineConfig, globalIgnores } from "eslint/config";
import tseslint from "typescript-eslint";
import { importRule } from "./scripts/import-rule.js";

const SOURCE = ["types/", "lib/", "dialects/", "functions/", "orm/", "cli/"];
const CONSUMERS = ["runtime-tests/", "type-tests/", "bench/", "examples/", "docs/"];

// From the bottom up. Each may import those before it.
const ORM = ["mapping", "rows", "objects", "classes", "context", "loading", "flush", "session"].map((n) => `orm/${n}/`);
const CORE_FOR_ORM = ["types/", "lib/for-orm/", "lib/errors.ts", "lib/reflect/index.ts"];
// Likewise. The files directly in lib/, and types/, are below them all.
const LIB = ["schema", "sql", "compiler", "ddl", "engine", "reflect", "migrate"].map((n) => `lib/${n}/`);
const BELOW_LIB = ["types/", "lib/bounded-cache.ts", "lib/copies.ts", "lib/errors.ts", "lib/generate-code.ts"];
const DIALECTS = ["sqlite", "postgres", "mysql", "mssql"].map((n) => `dialects/${n}/`);
const STATE_FIELDS = "status|workspace|identity|readAt|lockedIn|original|moves|deltas|pairings|parents|related|holders";

const within = (folders) => folders.map((folder) => `${folder}**`);
const imports = (folders, allowed) => ({
  files: within(folders).map((pattern) => `${pattern}/*.{ts,mts,cts,js,mjs,cjs}`),
  rules: { "aludel/imports": ["error", { typesOnly: ["types/"], ...allowed }] },
});

export default defineConfig(
  globalIgnores(["dist/", "**/.scratch/"]),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    plugins: { aludel: { rules: { imports: importRule } }, "import-x": importX },
    linterOptions: { reportUnusedDisableDirectives: "error" },
    languageOptions: {
      globals: { console: "readonly", performance: "readonly", process: "readonly", URL: "readonly" },
    },
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      "no-warning-comments": "error",
      "@typescript-eslint/no-empty-object-type": ["error", { allowInterfaces: "with-single-extends" }],
      "@typescript-eslint/no-unused-vars": [
        "error",
        { argsIgnorePattern: "^_", varsIgnorePattern: "^_", ignoreRestSiblings: true },
      ],
    },
  },

  {
    files: within(SOURCE).map((pattern) => `${pattern}/*.ts`),
    extends: [tseslint.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { project: "tsconfig.json", tsconfigRootDir: import.meta.dirname } },
    settings: { "import-x/extensions": [".ts"], "import-x/resolver-next": [createNodeResolver()] },
    rules: {
      "import-x/no-cycle": ["error", { ignoreExternal: true }],
      "max-lines": ["error", 450],
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      // An async function with no await still turns what it throws into a rejection.
      "@typescript-eslint/require-await": "off",
      // Values from drivers are `unknown` until a codec has read them.
      "@typescript-eslint/no-base-to-string": "off",
      // A driver's error and a signal's reason are passed on as they are.
      "@typescript-eslint/prefer-promise-reject-errors": "off",
    },
  },

  // What each folder may import. A later line replaces an earlier one.
  imports(["types/"], { folders: ["types/"], packages: false, builtins: false }),
  // Everything that `aludel` reaches runs wherever JavaScript does. Migrations read files, so it stays clear of them.
  imports(["lib/"], { folders: ["types/", "lib/"], except: ["lib/migrate/"], packages: false, builtins: false }),
  LIB.map((folder, i) => {
    const isPortable = folder !== "lib/migrate/";
    return imports([folder], {
      folders: [...BELOW_LIB, ...LIB.slice(0, i + 1)],
      packages: !isPortable,
      builtins: !isPortable,
    });
  }),
  // A migration that is a module is given the whole of `aludel`.
  imports(["lib/migrate/files/"], { folders: [...BELOW_LIB, ...LIB, "index.ts"] }),
  imports(["lib/opentelemetry/", "lib/conformance/"], { folders: ["types/", "lib/"], builtins: false }),
  imports(["dialects/"], { folders: ["types/", "lib/", "dialects/"] }),
  imports(["dialects/shared/"], { folders: ["types/", "lib/", "dialects/shared/"] }),
  // In a dialect, from the bottom up: SQL and codecs, drivers, catalogue, migrator, entry points.
  DIALECTS.flatMap((dialect) => {
    const layers = ["", "drivers/", "reflect/", "migrate/", "entries/"].map((layer) => dialect + layer);
    const folders = ["types/", "lib/", "dialects/shared/", dialect];
    return layers.map((layer, i) => imports([layer], { folders, except: layers.slice(i + 1) }));
  }),
  // These take from the dialects only what writes SQL.
  imports(["functions/"], {
    folders: ["types/", "lib/", "functions/", ...DIALECTS],
    except: DIALECTS.flatMap((dialect) =>
      ["drivers/", "reflect/", "migrate/", "entries/"].map((layer) => dialect + layer),
    ),
    packages: false,
    builtins: false,
  }),
  imports(["orm/"], { folders: [...CORE_FOR_ORM, "orm/"] }),
  ORM.map((folder, i) => imports([folder], { folders: [...CORE_FOR_ORM, "orm/errors.ts", ...ORM.slice(0, i + 1)] })),
  imports(["cli/"], { folders: [...SOURCE, "index.ts", "package.json"] }),
  // These reach the source by the package's name, as users do.
  imports(CONSUMERS, { folders: [...CONSUMERS, "scripts/", "package.json"] }),
  imports(["runtime-tests/unit/", "runtime-tests/support/"], { folders: [...CONSUMERS, ...SOURCE, "scripts/"] }),

  {
    files: ["orm/**/*.ts"],
    ignores: ["orm/rows/**", "orm/mapping/**"],
    rules: {
      "no-restricted-syntax": [
        "error",
        {
          selector: `AssignmentExpression > MemberExpression.left[object.type!=ThisExpression][property.name=/^(${STATE_FIELDS})$/]`,
          message: "Only orm/rows/ changes what is known of a row.",
        },
      ],
    },
  },

  {
    files: ["runtime-tests/builds/apps/**"],
    languageOptions: { globals: { require: "readonly", Response: "readonly" } },
    rules: { "@typescript-eslint/no-require-imports": "off" },
  },

  {
    // A type test is often an expression or a name that exists only to be checked.
    files: ["type-tests/**"],
    rules: {
      "@typescript-eslint/no-unused-expressions": "off",
      "@typescript-eslint/no-unused-vars": "off",
      "no-useless-assignment": "off",
    },
  },
);
