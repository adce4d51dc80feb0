"""The one table of released names that have moved. `neurofold.compat` keeps each working in its old place.

A row is the old module, the new one (a dot for the same), and what went there: `*` for all that no other row
lists, `old>new` for a new name, `Class.old>new` for a member's, and `function(old>new)` for a parameter's.
"""

MOVED = """
cluster.plan                .                                 Plan>RunPlan
data.axes                   data.preprocessing.axes           *
data.channels               data.preprocessing.channels       *
data.columns                data.manifests.columns            *
data.entry                  data.manifests.entry              *
data.events                 data.labelling.events             *
data.examples               data.preprocessing.examples       *
data.expectations           data.validation.expectations      *
data.export                 storage.tables                    *
data.facts                  data.validation.facts             *
data.folds                  data.folds.plan                   * Plan>FoldPlan
data.inputs                 data.manifests.inputs             *
data.labels                 data.labelling.labels             *
data.layouts                data.manifests.layouts            *
data.layouts.bids           data.manifests.layouts.bids       *
data.layouts.corpora        data.manifests.layouts.corpora    *
data.layouts.folders        data.manifests.layouts.folders    *
data.layouts.frankfurt      data.manifests.layouts.frankfurt  *
data.locations              storage.locations                 *
data.manifest               data.manifests.read               *
data.protocols              data.folds.protocols              *
data.protocols              splits                            stratified_groups
data.raters                 data.labelling.raters             *
data.ratings                data.manifests.ratings            *
data.rules                  data.validation.rules             *
data.segments               data.preprocessing.segments       *
data.settle                 data.validation.auto_values       * settle>resolve_auto
data.shards                 data.preprocessing.shards         * Summary>ShardSummary
data.sketch                 data.validation.thumbnail         * sketch>thumbnail
data.sources                data.manifests.sources            *
data.storage                storage.access                    *
data.survey                 data.validation.survey            * SKETCH>THUMBNAIL Survey.sketch>thumbnail
data.timeline               data.labelling.windows            *
data.traits                 data.validation.traits            *
data.workspace              storage.workspace                 *
evaluation.blending         .                                 Judge>PooledLoss
evaluation.blending         .                                 choose_ridge(say>sample_weight,judge>criterion)
evaluation.blending         .                                 choose_shares(judge>criterion)
evaluation.calibration      evaluation.calibrating            calibrate
evaluation.copies           .                                 Sketches>Thumbnails
evaluation.copies           .                                 alike_traces(sketch>thumbnail)
evaluation.copies           .                                 alike_rows(sketch>thumbnail)
evaluation.metrics          evaluation.intervals              intervals
evaluation.metrics          evaluation.bootstrap              MAX_RESAMPLED_ROWS resampled
models.bag_svm              .                                 BagSvm.solve(say>sample_weight)
models.bag_svm              .                                 BagSvm.machine(say>sample_weight)
models.bag_svm              .                                 InstanceSvm.solve(say>sample_weight)
models.bag_svm              .                                 MiSvm.solve(say>sample_weight)
models.bag_svm              .                                 SetKernelSvm.solve(say>sample_weight)
models.readouts.aligned     transforms.alignment              PEAK_WIDTH STEPS
progress                    .                                 say>log_step
registry.serving            serving.server                    *
report.scalp                report.places                     MIN_PLACES
steps.evaluate              .                                 Evaluation>EvaluationResult
steps.train                 .                                 Training>TrainingResult
study.options               study.methods
study.options.blend         evaluation.pooling                LogMeanPooling
study.options.blend         models.blend_options              BlendModel
study.options.blend         models.readouts.aligned_options   AlignedModel
study.options.blend         models.readouts.covariance_options CovarianceModel
study.options.blend         models.readouts.random_kernels_options RandomKernelsModel
study.options.blend         models.readouts.readout_options   ReadoutModel
study.options.blend         models.readouts.spectral_options  SpectralModel
study.options.blend         report.analyses.blend_choice      BlendChoice
study.options.blend         training.strategies.blended_options BlendedStrategy
study.options.common        data.labelling.file               FileLabels
study.options.common        evaluation.pooling                MeanPooling MaxPooling
study.options.common        models.compact_options            CompactModel
study.options.common        models.dense_options              DenseModel
study.options.common        simulate.slowing                  SlowingSimulation
study.options.common        simulate.spectra                  SpectraSimulation
study.options.common        training.strategies.plain_options PlainStrategy
study.options.common        transforms.descriptors            Descriptors
study.options.common        transforms.filters                Bandpass Notch Clip
study.options.common        transforms.scaling                ZScore
study.options.convolutional models.dcnn_options               StridedModel
study.options.convolutional models.eegnet_wide_options        WideModel
study.options.convolutional models.resnet_options             ResNetModel
study.options.convolutional transforms.fourier                Fourier
study.options.evidence      report.analyses.permutation_test  PermutationTest
study.options.focus         data.labelling.channel            ChannelLabels
study.options.focus         models.cnn_1d_deep_options        DeepModel
study.options.focus         models.cnn_1d_options             EightLayerModel
study.options.focus         models.cnn_2d_options             ImageModel
study.options.focus         models.cnn_mixed_options          MixedModel
study.options.focus         report.analyses.channel_map       ChannelMapAnalysis
study.options.focus         report.analyses.embedding         EmbeddingAnalysis
study.options.focus         report.analyses.positive_unlabelled UnlabelledAnalysis
study.options.focus         report.outputs.channel_map        ChannelMapOutput
study.options.focus         simulate.intracranial             IntracranialSimulation
study.options.focus         training.augmentations.band_mixing BandMixing
study.options.focus         training.strategies.positive_unlabelled_options PositiveUnlabelledStrategy
study.options.focus         transforms.bands                  Edges
study.options.focus         transforms.entropies              Entropy Entropies
study.options.focus         transforms.stft                   Stft
study.options.folds         data.folds.protocols              KFold LeaveOneOut GivenSplit TimeBlocks
study.options.folds         data.folds.protocols              TimeSplit
study.options.longitudinal  report.analyses.certain_spectra   CertainSpectra
study.options.longitudinal  report.analyses.controls          Controls
study.options.longitudinal  report.analyses.last_layer        LastLayer
study.options.longitudinal  report.analyses.pooling_lengths   PoolingLengths
study.options.longitudinal  report.analyses.score_distributions ScoreDistributions
study.options.longitudinal  report.analyses.segment_maps      SegmentMaps
study.options.longitudinal  report.analyses.time_course       TimeCourse
study.options.longitudinal  report.outputs.time_course        TimeCourseOutput
study.options.montages      transforms.montages               Bipolar AverageReference Referential
study.options.noisy_labels  models.bag_svm_options            BagKernelOptions InstanceSvmModel MiSvmModel
study.options.noisy_labels  models.bag_svm_options            SetKernelSvmModel
study.options.noisy_labels  training.strategies.bags_options  BagStrategy
study.options.noisy_labels  training.strategies.distilled_options DistilledStrategy
study.options.pathology     models.convnets_options           Activation Pool DeepConvNet ShallowConvNet
study.options.pathology     models.convnets_options           LinearCrops
study.options.pathology     models.cropped_options            CroppedModel
study.options.pathology     report.analyses.crops             CropsAnalysis
study.options.pathology     report.analyses.scalp_maps        BandAnalysis BandPowerMaps PerturbationMaps
study.options.pathology     report.analyses.words             ReportWords
study.options.pathology     simulate.pathology                PathologySimulation
study.options.pathology     training.strategies.cropped_options CroppedStrategy
study.options.search        report.analyses.trials            TrialsAnalysis
study.options.search        training.search.options           SEARCHABLE Values Range InnerSearch
study.options.search        training.search.options           GridSearch OptunaSearch
study.options.spectra       models.hatami_options             HatamiModel
study.options.spectra       models.inception_options          InceptionModel
study.options.spectra       models.recurrent_options          RecurrentModel
study.options.spectra       report.analyses.attention         AttentionAnalysis
study.options.spectra       report.analyses.distillation      DistillationAnalysis
study.options.spectra       report.analyses.ratings           RatingsAnalysis
study.options.spectra       report.analyses.spectrum_clusters SpectrumClusters
study.options.spectra       report.analyses.spectrum_maps     SpectrumMaps
study.options.spectra       report.outputs.subject_table      SubjectTable
study.options.spectra       report.outputs.voxel_map          VoxelMap
study.options.spikes        data.labelling.markers            Name MarkerLabels
study.options.spikes        models.small_cnn_options          SmallCnn
study.options.spikes        models.transient_options          TransientModel
study.options.spikes        models.vgg_options                VggModel
study.options.spikes        report.analyses.agreement         AgreementAnalysis
study.options.spikes        report.analyses.detection         DetectionAnalysis
study.options.spikes        report.outputs.events             EventsOutput
study.options.spikes        simulate.spikes                   SpikesSimulation
study.options.spikes        study.schema                      Fraction
study.options.spikes        training.augmentations.spikes     SpikeInjection
study.options.svm           models.svm_options                KernelOptions SvmModel
study.options.timeline      data.labelling.timeline           TimelineLabels
study.options.timeline      data.labelling.windows            Event Window
study.options.timeline      simulate.rodents                  RodentSimulation
study.options.timeline      transforms.outliers               Outliers
training.cluster            compute.ray_cluster               *
training.controls           report.analyses.controls          *
training.diagnose           prediction.diagnose               *
training.on_tune            compute.tune                      *
training.outcome            training.model_info               FORMAT INFO WEIGHTS ModelInfo read_info
training.permutations       report.analyses.permutation_test  *
training.proposals          training.search.proposals         *
training.search             training.search.nested            *
training.selection          .                                 draw_epoch(say>sample_weight)
training.strategies.blended training.strategies.candidates    GROUP
training.strategies.cropped .                                 CroppedTraining.loss(say>sample_weight)
training.strategies.plain   .                                 Plain.loss(say>sample_weight)
training.strategies.positive_unlabelled .                     risk(say>sample_weight)
training.strategies.positive_unlabelled .                     PositiveUnlabelled.loss(say>sample_weight)
training.trial              training.search.trial             *
training.tuning             training.search.tuning            *
transforms.outliers         transforms.moving_median          VECTOR find_outliers
transforms.quality          .                                 gist>hjorth GIST>HJORTH
"""
