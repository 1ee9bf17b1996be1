import { isBuiltin } from "node:module";
import { dirname, relative, resolve, sep } from "node:path";

const root = resolve(import.meta.dirname, "..");

/** An ESLint rule that limits what a folder imports: statically, dynamically, or for types only. */
export const importRule = {
  meta: {
    type: "problem",
    schema: [
      {
        type: "object",
        properties: {
          // Paths from the repository's root, or their beginnings, that relative imports may reach.
          folders: { type: "array" },
          // Paths among those that they may not.
          except: { type: "array" },
          // Paths among those that only `import type` may reach.
          typesOnly: { type: "array" },
          packages: { type: "boolean" },
          builtins: { type: "boolean" },
        },
        additionalProperties: false,
      },
    ],
  },
  create(context) {
    const { folders, except = [], typesOnly = [], packages = true, builtins = true } = context.options[0];

    function objection(specifier, isTypeOnly) {
      if (isBuiltin(specifier)) return builtins ? undefined : "Code here must run without Node's modules";
      if (!specifier.startsWith(".")) return packages ? undefined : "Code here must run without other packages";
      const target = relative(root, resolve(dirname(context.filename), specifier)).replaceAll(sep, "/");
      const isIn = (folder) => target.startsWith(folder);
      if (!folders.some(isIn)) return `A relative import here may reach only ${folders.join(", ")}`;
      if (except.some(isIn)) return `A relative import here may not reach ${except.join(", ")}`;
      return typesOnly.some(isIn) && !isTypeOnly ? "Use `import type` for this module" : undefined;
    }

    function check(node) {
      const specifier = node.source?.value;
      if (typeof specifier !== "string") return;
      const isTypeOnly = node.type === "TSImportType" || (node.importKind ?? node.exportKind) === "type";
      const reason = objection(specifier, isTypeOnly);
      if (reason) context.report({ node, message: `${reason} (importing "${specifier}").` });
    }

    return { "ImportDeclaration, ExportNamedDeclaration, ExportAllDeclaration, ImportExpression, TSImportType": check };
  },
};
