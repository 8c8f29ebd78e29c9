# First make the access files beside this one:
#   broadfarm access --access-dir access --advertise broadfarm-coordinator:7420
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - coordinator.yaml
  - worker.yaml

images:
  - name: broadfarm
    newName: registry.example.org/broadfarm # Where you pushed the image.
    newTag: latest

secretGenerator:
  - name: broadfarm-coordinator
    files: [access/coordinator.secret, access/client.access, access/worker.access]
  - name: broadfarm-worker
    files: [access/worker.access]
